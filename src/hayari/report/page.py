"""Show a summary as one HTML page that needs no network."""

from jinja2 import Environment, PackageLoader

from hayari.report.grid import Summary


def as_html(summary: Summary, *, whole_page: bool = True) -> str:
    templates = Environment(
        loader=PackageLoader("hayari.report"), autoescape=True, trim_blocks=True
    )
    name = "page.html" if whole_page else "summary.html"
    return templates.get_template(name).render(summary=summary)
