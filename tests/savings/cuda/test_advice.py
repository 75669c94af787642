"""A card that cannot be used gets CUDA's own cause, and the step that mends it."""

import sys
from types import SimpleNamespace

import pytest

from pyvrp_cwg.cli import doctor, main
from pyvrp_cwg.exceptions import DeviceError, NoCardError
from pyvrp_cwg.savings.cuda import runtime, survey
from pyvrp_cwg.savings.cuda.advice import mismatch, remedy
from pyvrp_cwg.savings.cuda.survey import Setup

TWELVE, THIRTEEN = {"cupy-cuda12x": "14.1.0"}, {"cupy-cuda13x": "14.0.1"}


@pytest.mark.parametrize(
    ("driver", "capability", "cupy", "wanted", "unwanted"),
    [
        (13000, (8, 9), {}, "pip install 'cupy-cuda13x", "uninstall"),
        (12040, (8, 9), {}, "pip install 'cupy-cuda12x", "13"),
        (13000, (6, 1), {}, "pip install 'cupy-cuda12x", "13"),
        (
            13000,
            (7, 0),
            THIRTEEN,
            "-y cupy-cuda13x && pip install 'cupy-cuda12x",
            "cu13",
        ),
        (
            13000,
            (11, 0),
            TWELVE,
            "-y cupy-cuda12x && pip install 'cupy-cuda13x",
            "cu12",
        ),
        (12040, None, THIRTEEN, "-y cupy-cuda13x && pip install 'cupy-cuda12x", "cu13"),
        (13000, (7, 5), THIRTEEN, "pip install 'numba-cuda[cu13]>=0.30.4", "cupy"),
        (13000, (8, 0), TWELVE, "pip install 'numba-cuda[cu12]", "cupy"),
        (13000, (8, 0), {"cupy": "14.1.0"}, "pip install 'numba-cuda[cu13]", "cupy"),
        (
            13000,
            (8, 0),
            {"cupy-cuda12x": "13.6.0"},
            "'cupy-cuda12x>=14.1'",
            "uninstall",
        ),
        (13000, (8, 0), TWELVE | THIRTEEN, "-y cupy-cuda12x cupy-cuda13x &&", "cu12"),
        (11080, (8, 0), TWELVE, "supports CUDA 11.8; update", "pip"),
        (12000, (3, 5), {}, "capability 5.0", "pip"),
    ],
)
def test_the_remedy(driver, capability, cupy, wanted, unwanted):
    advice = remedy(Setup(True, driver, capability, cupy))
    assert wanted in advice and unwanted not in advice


def test_colabs_packages_are_taken_and_an_older_card_is_not():
    assert not mismatch(Setup(True, 13000, (7, 5), THIRTEEN))
    assert survey.release("14.0.1") >= runtime.OLDEST_CUPY
    assert "capability 6.0" in mismatch(Setup(True, 13000, (6, 0), THIRTEEN))


def cupy_that_fails(monkeypatch, status, message):
    def count():
        error = RuntimeError(message)
        error.status = status
        raise error

    calls = SimpleNamespace(getDeviceCount=count, driverGetVersion=lambda: 11080)
    fake = SimpleNamespace(__version__="14.1.0", cuda=SimpleNamespace(runtime=calls))
    monkeypatch.setitem(sys.modules, "cupy", fake)
    monkeypatch.setattr(runtime, "find_spec", lambda name: True)
    monkeypatch.setattr(survey, "_ask_driver", lambda: (False, 0, None))
    monkeypatch.setattr(doctor, "rehearse_all", lambda: None)


def test_an_old_driver_is_named_and_fails_the_doctor(monkeypatch, capsys):
    cupy_that_fails(monkeypatch, 35, "cudaErrorInsufficientDriver")
    with pytest.raises(DeviceError, match=r"InsufficientDriver.*CUDA 11\.8; update"):
        runtime.open_gpu()
    assert main(["doctor"]) == 1 and "unusable" in capsys.readouterr().out


def test_having_no_card_is_no_fault(monkeypatch):
    cupy_that_fails(monkeypatch, 100, "cudaErrorNoDevice")
    with pytest.raises(NoCardError, match="cudaErrorNoDevice"):
        runtime.open_gpu()
    assert main(["doctor"]) == 0


def complete(major):
    versions = {"numba-cuda": "0.30.4", "numba": "0.68.1", "numpy": "2.4.6"}
    names = *survey.LIBRARIES[major], "cuda-bindings"
    return versions | dict.fromkeys(names, f"{major}.1")


@pytest.mark.parametrize(("driver", "capability"), [(13000, (6, 1)), (12040, (8, 9))])
@pytest.mark.parametrize("cupy", [TWELVE, THIRTEEN])
def test_going_back_to_cuda_12_removes_the_libraries_of_13(driver, capability, cupy):
    setup = Setup(True, driver, capability, cupy, complete(13) | complete(12), 13)
    removed = remedy(setup).split("uninstall -y ")[1].split("&&")[0].split()
    assert mismatch(setup) and set(removed) == {*survey.LIBRARIES[13], *cupy} - {
        *TWELVE
    }
    assert not mismatch(Setup(True, driver, capability, TWELVE, complete(12), 12))


def test_libraries_from_elsewhere_are_named():
    advice = remedy(Setup(True, 13000, (6, 1), TWELVE, complete(12), 13))
    assert "CUDA_HOME" in advice and "pip" not in advice


@pytest.mark.parametrize(("status", "wanted"), [(0, "packages fit"), (803, "Restart")])
def test_what_pip_cannot_mend_gets_no_pip_advice(status, wanted):
    advice = remedy(Setup(True, 13000, (8, 9), THIRTEEN, complete(13), 13, status))
    assert wanted in advice and "pip" not in advice


@pytest.mark.parametrize("change", [{"numpy": "2.5.0"}, {"numba-cuda": "0.22.1"}])
def test_a_package_out_of_range_gets_pip_advice(change):
    setup = Setup(True, 13000, (8, 9), THIRTEEN, complete(13) | change, 13)
    assert "pip install 'numba-cuda[cu13]" in remedy(setup)


def test_a_forked_child_is_told_to_spawn():
    advice = remedy(Setup(True, 13000, None, THIRTEEN, complete(13), 13, 3))
    assert "spawn" in advice and "install" not in advice


def test_a_python_without_the_packages_gets_no_pip_advice():
    setup = Setup(True, 13000, (8, 9), {}, python=(3, 15))
    assert "Python 3.14 or earlier" in remedy(setup) and "pip" not in remedy(setup)
    assert "pip install" in remedy(setup._replace(python=(3, 14)))
