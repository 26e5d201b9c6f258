"""Install the last commit as users would, and use it outside the checkout.

    python .ci/check_install.py OLDEST_PYTHON NEWEST_PYTHON

The first gets a wheel, the extras and the lowest version of every dependency, and runs every
command. The second gets a git URL and the newest versions, is read-only, and runs the main job
before it gets the extras. Both must give the same numbers. It needs Linux, git and the network.
"""

import os
import re
import socket
import subprocess
import sys
import tarfile
import tempfile
import time
import tomllib
import urllib.request
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
MAIN_JOB = "run tokyo-vaccination --set population.scale=0.02 --replicates 4 --workers 1"
STOCHASTIC = "run seir --engine stochastic --set population.size=5000 --replicates 20 --workers 1"
SWEEP = "sweep rubella --set sweep.grid.immune=[0.2,0.4,0.6,0.8]"
OTHER_COMMANDS = (
    "run seir --lang ja --out 常微分",
    "check ebola-isolation --threshold days_to_isolation",
    "new ebola-growth",
    "estimate growth ebola-growth-simulated.csv --values Cases_Liberia --cumulative --out 増加",
    "estimate rt 週報.xlsx --serial-interval 10 --serial-sd 4 --out 再生産数",
    "estimate isolation smallpox-tree --out 隔離",
    "fit flu.toml --data 週報.xlsx --starts 1 --out 推定",
    "fit flu.toml --data 週報.xlsx --starts 1 --method bayes --steps 200 --out ベイズ",
    "run flu.toml --fit 推定 --replicates 5 --workers 1 --out 比較",
    "forecast flu-waves --particles 200 --out 予測",
    f"{SWEEP} --workers 2 --out 格子",
    "sweep seir --set sweep.ranges={beta=[0.4,0.6],latent=[2,4]} --set sweep.design=saltelli"
    " --set sweep.samples=16 --workers 1 --out 感度",
    "report 常微分 --out 報告書.html",
)
WRITE_SHEET = """
import datetime, xlsxwriter
with xlsxwriter.Workbook("週報.xlsx", {"default_date_format": "yyyy/m/d"}) as book:
    sheet = book.add_worksheet("週報")
    sheet.write_row(0, 0, ["日付", "報告数"])
    for week, cases in enumerate([5, 16, 52, 170, 540, 1600, 4000, 7100, 7400, 4700, 2100, 800]):
        monday = datetime.date(2025, 11, 3) + datetime.timedelta(weeks=week)
        sheet.write_row(week + 1, 0, [monday, cases])
"""
SAVE_CHARTS = """
import hayari, pathlib
for name, chart in hayari.open_result("都市").charts(lang="ja").items():
    chart.save(f"{name}.png")
    assert pathlib.Path(f"{name}.png").read_bytes().startswith(b"\\x89PNG")
"""
OPEN_PAGE = """
from streamlit.testing.v1 import AppTest
from hayari.web.server import SCRIPT
import sys
sys.argv = ["", "ja"]
page = AppTest.from_file(str(SCRIPT), default_timeout=120).run()
assert not page.exception and page.button, page.exception
"""
CLUSTER = """import sys, threading, distributed
with distributed.LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
    scheduler_port=int(sys.argv[1]), dashboard_address="127.0.0.1:0",
):
    threading.Event().wait()
"""
LEGACY_LOCALE = {
    "LC_ALL": "C",
    "PYTHONUTF8": "0",
    "PYTHONCOERCECLOCALE": "0",
    "PYTHONIOENCODING": "cp932",
    "PYTHONWARNDEFAULTENCODING": "1",
}

faults: list[str] = []


def call(*command: str | Path, cwd: Path, status: int = 0, **variables: str) -> str:
    show(command)
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, timeout=900
    )
    text = (done.stdout + done.stderr).decode(variables.get("PYTHONIOENCODING", "utf-8"), "replace")
    require(done.returncode == status and "Traceback" not in text, f"{done.returncode}\n{text}")
    return text


def show(command: tuple[str | Path, ...]) -> None:
    print(*(str(word).strip().partition("\n")[0] for word in command), flush=True)


def require(holds: object, fault: str) -> None:
    """A fault does not stop the checks after it, as the environments are slow to make."""
    if not holds:
        faults.append(fault)
        print(f"FAILED: {fault}", flush=True)


class Install:
    """An environment and a working folder, both with Japanese and a space in their names."""

    def __init__(self, root: Path, python: str, uv: Path) -> None:
        self.venv, self.work, self.uv = root / "仮想 環境", root / "作業 表", uv
        self.python, self.command = self.venv / "bin" / "python", self.venv / "bin" / "hayari"
        self.cache = root / "キャッシュ"
        self.prefix: list[str | Path] = []
        self.work.mkdir(parents=True)
        call(uv, "venv", "--python", python, self.venv, cwd=self.work)

    def add(self, *requirements: str) -> None:
        call(self.uv, "pip", "install", "--python", self.python, *requirements, cwd=self.work)

    def make_read_only(self) -> None:
        """By a private mount, as permissions do not bind root."""
        mount = 'mount --bind -o ro "$0" "$0" && exec "$@"'
        self.prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, self.venv]
        call(*self.prefix, "touch", self.venv / "probe", cwd=self.work, status=1)

    def hayari(self, line: str, status: int = 0, **variables: str) -> str:
        words = line.split()
        variables["XDG_CACHE_HOME"] = str(self.cache)
        if self.prefix:
            variables["PYTHONPYCACHEPREFIX"] = str(self.cache / "python")  # uv compiles none.
        text = call(*self.prefix, self.command, *words, cwd=self.work, status=status, **variables)
        require(not re.search(r"/hayari/\S+\.py:\d+: \w+Warning", text), text)
        if "--out" in words and not status:
            out = self.work / words[words.index("--out") + 1]
            page = out / "report.html" if out.is_dir() else out
            require(page.exists() and b'<svg role="img"' in page.read_bytes(), f"no chart in {out}")
        return text

    def runs(self, folder: str) -> bytes:
        path = self.work / folder / "runs.csv"
        return path.read_bytes() if path.exists() else b""

    @contextmanager
    def running(self, *command: str | Path, port: int) -> Iterator[None]:
        show(command)
        with subprocess.Popen(command, cwd=self.work, stdout=subprocess.DEVNULL) as server:
            try:
                deadline = time.monotonic() + 120
                while not is_listening(port):
                    if server.poll() is not None or time.monotonic() > deadline:
                        sys.exit("FAILED: the server did not start")
                    time.sleep(0.2)
                yield
            finally:
                server.terminate()

    def use_extras(self) -> None:
        port = free_port()
        with self.running(self.command, "serve", "--no-browser", "--port", str(port), port=port):
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"http://127.0.0.1:{port}", timeout=60) as answer:
                require(b"<html" in answer.read(), "the server sent no page")
        call(self.python, "-c", OPEN_PAGE, cwd=self.work)
        port = free_port()
        with self.running(self.python, "-c", CLUSTER, str(port), port=port):
            self.hayari(f"{SWEEP} --scheduler tcp://127.0.0.1:{port} --out 分散")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def build(clone: Path, uv: Path) -> Path:
    """The wheel is built from the sdist, and each holds what git has of the package."""
    tracked = call("git", "ls-files", "-z", "src", cwd=clone).strip("\0").split("\0")
    call(uv, "build", cwd=clone)
    (wheel,), (sdist,) = clone.glob("dist/*.whl"), clone.glob("dist/*.tar.gz")
    with zipfile.ZipFile(wheel) as archive:
        packed = {f"src/{name}" for name in archive.namelist() if ".dist-info/" not in name}
    require(packed == set(tracked), f"the wheel and git differ in {packed ^ set(tracked)}")
    with tarfile.open(sdist) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    stray = packed - set(call("git", "ls-files", "-z", cwd=clone).split("\0")) - {"PKG-INFO"}
    require(not stray, f"the sdist holds {stray}")
    return wheel


def lowest_versions(clone: Path) -> list[str]:
    project = tomllib.loads((clone / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    stated = [*project["dependencies"], *extras["cluster"], *extras["web"]]
    require(all(">=" in line for line in stated), "a dependency has no lowest version")
    return [line.replace(">=", "==") for line in stated]


def check_oldest(install: Install, clone: Path, wheel: Path) -> None:
    install.add(f"{wheel}[cluster,web]", *lowest_versions(clone), "xlsxwriter")
    (install.work / "flu.toml").write_bytes(
        (clone / "tests" / "strangers_jobs" / "weekly-flu.toml").read_bytes()
    )
    call(install.python, "-c", WRITE_SHEET, cwd=install.work)
    for line in (f"{MAIN_JOB} --out 都市", f"{STOCHASTIC} --out 確率", *OTHER_COMMANDS):
        install.hayari(line)
    # Not on the newest: under this locale, Python 3.13.0 loads no extension from a Japanese path.
    answer = install.hayari(f"{MAIN_JOB} --lang ja --out 旧式", **LEGACY_LOCALE)
    require("感染" in answer, f"the answer is not Japanese in cp932:\n{answer}")
    require(install.runs("旧式") == install.runs("都市"), "the locale changed the results")
    call(install.python, "-c", SAVE_CHARTS, cwd=install.work)
    install.use_extras()


def check_newest(install: Install, clone: Path) -> None:
    install.add(f"git+{clone.as_uri()}")
    install.make_read_only()
    install.hayari(f"{MAIN_JOB} --out 都市")
    log = install.hayari(f"{MAIN_JOB} --lang ja --out 再び", NUMBA_DEBUG_CACHE="1")
    require("data loaded" in log and "data saved" not in log, f"it compiled again:\n{log}")
    install.hayari(f"{STOCHASTIC} --out 確率")
    for line in ("serve", f"{SWEEP} --scheduler tcp://127.0.0.1:{free_port()} --out 分散"):
        message = install.hayari(line, status=2)
        advice = re.findall(r'pip install "(.+)"', message)
        require(advice, f"this does not say how to install the extra: {message}")
        install.add(*advice)
    install.use_extras()


def main(oldest_python: str, newest_python: str) -> None:
    for name in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "NUMBA_CACHE_DIR"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory(prefix="hayari-install-") as name:
        scratch = Path(name)
        clone, uv = scratch / "clone", scratch / "tools" / "bin" / "uv"
        call("git", "clone", CHECKOUT, clone, cwd=scratch)
        call(sys.executable, "-m", "venv", "tools", cwd=scratch)
        call(uv.with_name("pip"), "install", "uv", cwd=scratch)
        oldest = Install(scratch / "oldest", oldest_python, uv)
        newest = Install(scratch / "newest", newest_python, uv)
        check_oldest(oldest, clone, build(clone, uv))
        check_newest(newest, clone)
        for folder in ("都市", "確率"):
            require(oldest.runs(folder) == newest.runs(folder), f"the runs in {folder} differ")
    if faults:
        sys.exit(f"{len(faults)} checks failed.")
    print("Every install works.")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
