import os

# The tests run in parallel already, and a BLAS with threads of its own would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc  # noqa: E402
import shutil  # noqa: E402
import tempfile  # noqa: E402
from pathlib import Path  # noqa: E402

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from modelgen.checks import route_choice  # noqa: E402
from modelgen.compiler.routes import ngspice_loads_osdi  # noqa: E402
from tests.shared_work import share_compiles, share_passes, share_references  # noqa: E402

_START = Path.cwd()  # each test runs in a folder of its own
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=100, **_COMMON)
settings.register_profile("long", max_examples=5000, **_COMMON)
settings.load_profile("quick")


def pytest_collection_finish():
    """The collector would otherwise spend an eighth of the run on walking modules and expression graphs."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def shared_work(tmp_path_factory, worker_id):
    own = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MODELGEN_CACHE", str(tmp_path_factory.mktemp("cache")))
        share_passes(patch)
        share_references(patch)
        share_compiles(patch, (own if worker_id == "master" else own.parent) / "compiled")
        yield


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.getbasetemp()))


@pytest.fixture
def portable_routes():
    """Asks for `check`'s routes in ngspice's PSpice and LTspice modes, which other tests leave out to save time."""


@pytest.fixture(autouse=True)
def usual_routes(request, monkeypatch):
    if "portable_routes" not in request.fixturenames:
        monkeypatch.setattr(route_choice, "ROUTES", [each for each in route_choice.ROUTES if each.target != "spice"])


@pytest.fixture
def corpus():
    if not os.environ.get("MODELGEN_CORPUS"):
        pytest.skip("MODELGEN_CORPUS does not name the folder of vendors' cards and measurements")
    return Path(os.environ["MODELGEN_CORPUS"])


@pytest.fixture
def osdi_ngspice(monkeypatch):
    """Puts an ngspice that loads OSDI first on PATH."""
    if folder := os.environ.get("MODELGEN_OSDI_NGSPICE"):
        folder = _START / folder
        assert shutil.which("ngspice", path=folder), f"MODELGEN_OSDI_NGSPICE names {folder}, which holds no ngspice"
        monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
        assert ngspice_loads_osdi(), f"the ngspice in MODELGEN_OSDI_NGSPICE ({folder}) cannot run a compiled model"
    elif not ngspice_loads_osdi():
        pytest.skip("this ngspice loads no OSDI, and MODELGEN_OSDI_NGSPICE does not name the folder of one that does")


@pytest.fixture(params=["system", "osdi"])
def each_ngspice(request):
    """Runs a test on the system's ngspice, and again on the one that loads OSDI."""
    if request.param == "osdi":
        request.getfixturevalue("osdi_ngspice")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make test-osdi` runs what needs an ngspice that loads OSDI, and `make test` and `make test-slow` the rest."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if "osdi_ngspice" in item.fixturenames or parameters.get("each_ngspice") == "osdi":
            item.add_marker(pytest.mark.osdi)
