"""Where a page's scenario comes from: an example, or the user's own files."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from hayari.errors import InputError
from hayari.report.language import say
from hayari.scenario.examples import example_paths, example_titles
from hayari.web import show
from hayari.web.draft import Draft
from hayari.web.fields import Form, on_change
from hayari.web.uploads import MAX_MEGABYTES, Files, file_name


def choose_scenario(page: str, first: list[str]) -> Draft:
    """Each page has its own. `first` are the examples to list first, and one to start with."""
    slot = f"{page}-draft"
    if slot not in st.session_state:
        st.session_state[slot] = Draft.of_example(first[0])
    draft: Draft = st.session_state[slot]
    titles = _titles()
    names = list(dict.fromkeys([*first, *example_paths()]))

    def pick(name: str | None) -> None:
        if name:
            st.session_state[slot] = Draft.of_example(name)

    def take(files: Files) -> None:
        st.session_state[slot] = draft.with_uploads(files)

    left, right = st.columns(2)
    left.selectbox(
        say("Start from an example"),
        names,
        names.index(draft.example) if draft.example else None,
        format_func=lambda name: f"{name}: {titles[name]}",
        placeholder=say("Choose"),
        **Form(draft, {}).on_change("example", draft.example, pick),
    )
    with right:
        words = say("Or open your own scenario (.toml), with its tables")
        upload(f"{page}-scenario", words, take, several=True)
    if draft.uploaded:
        show.text(say("Open: {files}", files=", ".join(draft.uploaded)), "aside")
    if not draft.example and (title := draft.content.get("title")):
        show.text(title)
    return draft


def upload(slot: str, label: str, take: Callable[[Files], None], *, several: bool) -> None:
    """The box empties once `take` has the files, so it never lists what is no longer in use."""
    count = st.session_state.setdefault(f"{slot}-uploads", 0)

    def apply(given: Any) -> None:
        st.session_state[f"{slot}-uploads"] += 1
        try:
            if given:
                take({file_name(f.name): f.getvalue() for f in (given if several else [given])})
        except InputError as error:
            st.session_state[f"{slot}-refusal"] = str(error)

    changes = on_change(f"{slot}-upload-{count}", [] if several else None, apply)
    st.file_uploader(label, accept_multiple_files=several, **changes)
    if refusal := st.session_state.pop(f"{slot}-refusal", None):
        show.text(refusal, "mistake")


def translate_upload_boxes() -> None:
    """Streamlit's own words in them are in English, whatever the page's language."""
    words = {
        "upload": say("Choose a file"),
        "limit": say("or drop it here, up to {size} MB", size=MAX_MEGABYTES),
    }
    variables = "".join(f'--{name}: "{text}";' for name, text in words.items())
    st.html(f"<style>:root {{ {variables} }}</style>")


def _titles() -> dict[str, str]:
    return example_titles() | {
        "age-groups": say("Vaccinate the children or the elderly first?"),
        "bse": say("BSE in British cattle: what the feed bans did"),
        "classroom": say("Closing a class when many pupils are absent"),
        "classroom-seven-off": say("Seven of 35 are off: closing for one to five days"),
        "closure-threshold": say("Close for some days when 4% are infectious"),
        "ebola-growth": say("Ebola in Liberia: a projection from early growth"),
        "ebola-growth-guinea": say("Ebola in Guinea: a projection from early growth"),
        "ebola-growth-sierra-leone": say("Ebola in Sierra Leone: a projection from early growth"),
        "ebola-isolation": say("Ebola in West Africa: how fast must cases be isolated?"),
        "flu-waves": say("Follow a season with several waves, and forecast four weeks"),
        "host-patterns": say("Disease in a breeding population, with no recovery"),
        "host-patterns-immunity": say("Disease in a breeding population, with lasting immunity"),
        "host-patterns-recovery": say(
            "Disease in a breeding population, with recovery but no immunity"
        ),
        "rubella": say("Rubella: test first, or vaccinate at random?"),
        "school": say("Closing a class, a grade or the whole school"),
        "seir": say("Influenza in a well-mixed city of 1.25 million"),
        "tokyo-closures": say(
            "Stopping trains and closing schools and workplaces in a city of a million"
        ),
        "tokyo-metro": say("Vaccination in Greater Tokyo, 35.6 million people"),
        "tokyo-robustness": say("Which vaccination plan holds up when the assumptions are wrong?"),
        "tokyo-vaccination": say("Whom to vaccinate first in a commuter corridor of Tokyo"),
    }
