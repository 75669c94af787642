"""The one step that makes a card usable."""

from pyvrp_cwg.savings.cuda.survey import LIBRARIES, Setup, release

OLDEST_CUPY = (14, 0)
_NUMBA_CUDA = "'numba-cuda[cu{}]>=0.30.4,<0.31' 'numba<0.69' 'numpy<2.5'"
# The least version of each, and the first that is too new.
_WANTED = {
    "numba-cuda": ((0, 30, 4), (0, 31)),
    "numba": ((0,), (0, 69)),
    "numpy": ((0,), (2, 5)),
}
_NEWEST_PYTHON = (3, 14)  # for which those packages have builds
_RESTART = "Restart the machine, and if that does not help, install the driver again."
_DRIVER_FAULTS = {  # by the error of cuInit
    3: "That happens in a process that was forked after CUDA had started. Start your "
    "workers with multiprocessing.get_context('spawn').",
    34: "A stub of libcuda loads in its place. Take the stubs out of LD_LIBRARY_PATH.",
    803: f"Its library and its kernel module differ, as after an update. {_RESTART}",
    804: "A forward-compatible libcuda does not serve this card. Remove cuda-compat.",
}


def fitting_toolkits(setup: Setup) -> list[int]:
    """The major versions of CUDA that can compile for the card, newest first."""
    card = setup.capability
    fits = {
        13: card is None or card >= (7, 5),
        12: card is None or (card >= (5, 0) and card[0] != 11),
    }
    return [major for major, fitting in fits.items() if fitting]


def installed_toolkit(setup: Setup) -> int | None:
    """Returns the toolkit of the installed CuPy, if there is just one and its name
    tells.
    """
    majors = [release(name) for name in setup.cupy]
    return majors[0][0] if len(majors) == 1 and majors[0] else None


def mismatch(setup: Setup) -> str:
    """Why these packages cannot run this card, where versions alone show that."""
    major = installed_toolkit(setup)
    if len(setup.cupy) > 1:
        return f"Several CuPy packages are installed ({', '.join(setup.cupy)})."
    for one in major, setup.compiler:
        if setup.capability and one in (12, 13) and one not in fitting_toolkits(setup):
            capability = "{}.{}".format(*setup.capability)
            return f"CUDA {one} cannot compile for compute capability {capability}."
    if setup.compiler and 0 < setup.driver < 1000 * setup.compiler:
        return f"CUDA {setup.compiler}'s compiler loads, and the driver is older."
    return ""


def remedy(setup: Setup) -> str:
    if setup.status:
        step = _DRIVER_FAULTS.get(setup.status, _RESTART)
        return (
            f"NVIDIA's driver does not start (error {setup.status}). {step} "
            "Or use device='cpu'."
        )
    fitting = fitting_toolkits(setup)
    if not fitting:
        return "CUDA 12 needs compute capability 5.0 or more, so use device='cpu'."
    usable = [major for major in fitting if setup.driver >= 1000 * major]
    if not usable:
        supported = f"CUDA {setup.driver // 1000}.{setup.driver % 1000 // 10}"
        return (
            f"NVIDIA's driver supports {supported}; update it to one for "
            f"CUDA {fitting[-1]} or later. Or use device='cpu'."
        )

    installed = installed_toolkit(setup)
    major = installed if installed in usable else usable[0]
    if commands := _commands(setup, major):
        if setup.python > _NEWEST_PYTHON:
            return (
                "The CUDA packages cannot be installed on Python {}.{}. Use Python "
                "{}.{} or earlier, or device='cpu'."
            ).format(*setup.python, *_NEWEST_PYTHON)
        return f"Use device='cpu', or run: {' && '.join(commands)}"
    if setup.compiler and setup.compiler not in usable:
        return (
            f"CUDA {setup.compiler}'s libraries load from outside this environment. "
            "Take them out of CUDA_HOME, CUDA_PATH and the library path, or use "
            "device='cpu'."
        )
    return (
        "The packages fit the card and its driver. Use device='cpu', or try again in a "
        "new process; `pyvrp-cwg doctor` checks the card."
    )


def _commands(setup: Setup, major: int) -> list[str]:
    """Lists only the commands that would change something."""
    has_cupy = installed_toolkit(setup) == major or list(setup.cupy) == ["cupy"]
    current = all(release(version) >= OLDEST_CUPY for version in setup.cupy.values())
    # Two CuPys would share one folder.
    stays = installed_toolkit(setup) == major or (has_cupy and current)
    unwanted = [] if stays else [*setup.cupy]
    if major == 12:
        unwanted += [name for name in LIBRARIES[13] if name in setup.packages]
    wanted = [] if has_cupy and current else [f"'cupy-cuda{major}x>=14.1'"]
    if wanted or not _is_complete(setup, major):
        wanted.append(_NUMBA_CUDA.format(major))
    verbs = ("pip uninstall -y", unwanted), ("pip install", wanted)
    return [" ".join([verb, *names]) for verb, names in verbs if names]


def _is_complete(setup: Setup, major: int) -> bool:
    versions = {name: release(version) for name, version in setup.packages.items()}
    return (
        all(
            low <= versions.get(name, ()) < high
            for name, (low, high) in _WANTED.items()
        )
        and all(name in versions for name in LIBRARIES[major])
        and versions.get("cuda-bindings", ())[:1] == (major,)
    )
