"""Where LKH gives a VRPLIB section another meaning."""

import re

from pyvrp_cwg.formats.document import Document

# Each client has both a pickup and a delivery amount, and no partner.
_SIMULTANEOUS = ("VRPSPD", "VRPSPDTW", "VRPMPD", "VRPMPDTW", "MVRPB")
_LIST_END = re.compile(r"(^|\s)-1\s*(#[^\n]*\s*)*$")


def reinterpret(document: Document) -> None:
    """Renames those sections, so that each name has one meaning."""
    sections = document.sections
    if document.word("TYPE") in _SIMULTANEOUS and "PICKUP_AND_DELIVERY" in sections:
        sections["SIMULTANEOUS"] = sections.pop("PICKUP_AND_DELIVERY")
    if "BACKHAUL" in sections and _LIST_END.search(
        sections["BACKHAUL"].text.rstrip()[-200:]
    ):
        sections["BACKHAUL_LIST"] = sections.pop("BACKHAUL")
