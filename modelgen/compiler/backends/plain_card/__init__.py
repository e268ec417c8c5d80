"""The back end that writes a card for the simulator's own device, which the model declares."""

from modelgen.compiler.backends.plain_card.mod_file import write_model_file
from modelgen.compiler.backends.target import Target

PLAIN_CARD = Target(
    name="card",
    suffixes=(".mod",),
    general=False,
    passes=(),
    write=lambda program: [write_model_file(program)],
    read_interface=lambda text, name: None,
    is_reserved=lambda kind, name: False,
    language="SPICE",
    frozen=True,
    has_absolute_pins=True,  # it has no thermal pin, so --pins is for the other targets of the same export
)
