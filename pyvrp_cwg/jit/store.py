"""Finds the code of a kernel for a signature and a target, which is a CPU or a GPU.

A wheel has all of it in the module ``built``, which any bundler takes along. A checkout
keeps it in one folder, and compiles what is missing or stale.
"""

import binascii
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyvrp_cwg.jit.arguments import Signature, described
from pyvrp_cwg.jit.options import CHECK_BOUNDS, IS_BUILT
from pyvrp_cwg.jit.ptx import GPU

FOLDER = Path(__file__).parents[2] / "__pycache__" / "pyvrp_cwg"
# A build asks for these beside the target in hand, which spares translating twice.
further_targets: Callable[[Any, Signature], list[str]] = lambda *_: []  # noqa: E731
in_use: dict[str, bytes] = {}  # by name and target, but only in a checkout


def code_of(function: Any, signature: Signature, target: str) -> bytes:
    variant = f"{function.__module__} {described(signature)}".encode()
    name = f"{function.__name__.strip('_')}_{zlib.crc32(variant):08x}"
    if not IS_BUILT:
        return _from_folder(function, signature, name, target)
    from pyvrp_cwg.jit import built  # type: ignore[attr-defined, unused-ignore]

    if f"{name}.{target}" not in built.CODE:
        raise RuntimeError(
            f"This pyvrp_cwg was built without the kernel {name} for {target}. Added "
            "features need a clone, installed with: pip install -e '.[test]'"
        )
    return zlib.decompress(binascii.a2b_base64(built.CODE[f"{name}.{target}"]))


def ptx_of(kernel: Any, signature: Signature) -> bytes:
    return code_of(kernel.__wrapped__, signature, GPU)


def as_module(codes: dict[str, bytes]) -> str:
    """The text of ``built``."""
    lines = ['"""Machine code, which the build wrote."""', "", "CODE = {"]
    for key, code in sorted(codes.items()):
        lines.append(f"    {key!r}: {binascii.b2a_base64(zlib.compress(code, 9))!r},")
    return "\n".join([*lines, "}\n"])


def _from_folder(function: Any, signature: Signature, name: str, target: str) -> bytes:
    """A file begins with the fingerprint of what it was compiled from."""
    from pyvrp_cwg.jit.fingerprint import fingerprint

    stamp, stale = fingerprint((function, signature)).encode(), {}
    for one in dict.fromkeys([target, *further_targets(function, signature)]):
        path = FOLDER / f"{name}.{one}{'.checked' * CHECK_BOUNDS}"
        stored = path.read_bytes() if path.is_file() else b""
        if stored.startswith(stamp):
            in_use[f"{name}.{one}"] = stored[len(stamp) :]
        else:
            stale[one] = path
    if stale:
        from pyvrp_cwg.jit.compiler.emitting import compiled
        from pyvrp_cwg.writing import whole_file

        for one, code in compiled(function, signature, name, [*stale]):
            in_use[f"{name}.{one}"] = code
            with suppress(OSError):  # a wheel can be built from a read-only clone
                FOLDER.mkdir(parents=True, exist_ok=True)
                with whole_file(stale[one], binary=True) as file:
                    file.write(stamp + code)
    return in_use[f"{name}.{target}"]
