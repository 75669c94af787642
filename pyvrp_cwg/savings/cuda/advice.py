"""The one step that makes a card usable."""

from pyvrp_cwg.savings.cuda.survey import Setup, release

OLDEST_CUPY = (14, 0)
_NUMBA_CUDA = "'numba-cuda[cu{}]>=0.30.4,<0.31' 'numba<0.69' 'numpy<2.5'"


def fitting_toolkits(setup: Setup) -> list[int]:
    """The major versions of CUDA that can compile for the card, newest first."""
    card = setup.capability
    fits = {
        13: card is None or card >= (7, 5),
        12: card is None or (card >= (5, 0) and card[0] != 11),
    }
    return [major for major, fitting in fits.items() if fitting]


def installed_toolkit(setup: Setup) -> int | None:
    """That of the CuPy, if there is just one and its name tells."""
    majors = [release(name) for name in setup.cupy]
    return majors[0][0] if len(majors) == 1 and majors[0] else None


def mismatch(setup: Setup) -> str:
    """Why these packages cannot run this card, where versions alone show that."""
    major = installed_toolkit(setup)
    if len(setup.cupy) > 1:
        return f"Several CuPy packages are installed ({', '.join(setup.cupy)})."
    if setup.capability and major in (12, 13) and major not in fitting_toolkits(setup):
        capability = "{}.{}".format(*setup.capability)
        return f"CUDA {major} cannot compile for compute capability {capability}."
    return ""


def remedy(setup: Setup) -> str:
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
    current = all(release(version) >= OLDEST_CUPY for version in setup.cupy.values())
    if current and (installed == major or list(setup.cupy) == ["cupy"]):
        command = f"pip install {_NUMBA_CUDA.format(major)}"
    else:
        command = f"pip install 'cupy-cuda{major}x>=14.1' {_NUMBA_CUDA.format(major)}"
        if setup.cupy and installed != major:  # two would share one folder
            command = f"pip uninstall -y {' '.join(setup.cupy)} && {command}"
    return f"Use device='cpu', or run: {command}"
