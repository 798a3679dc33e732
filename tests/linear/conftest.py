import pytest
from threadpoolctl import ThreadpoolController


@pytest.fixture(autouse=True, scope="module")
def serial_references():
    """OpenBLAS's spinning threads make the reference solves crawl on a busy machine."""
    with ThreadpoolController().select(internal_api="openblas").limit(limits=1):
        yield


@pytest.fixture(params=["pardiso", "portable"])
def back_end_name(request, monkeypatch):
    """Runs a test once on each back end."""
    if request.param == "pardiso":
        from xvoxel_occ.linear.direct.pardiso import library

        try:
            library()
        except ImportError:
            pytest.skip("pypardiso is not installed")
    monkeypatch.setenv("XVOXEL_SOLVER", request.param)
    return request.param
