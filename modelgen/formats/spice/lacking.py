"""Parameters of other simulators that the model lacks, and when a value changes nothing."""

RATINGS = frozenset(
    "mfg vceo icrating vbe_max vbc_max vce_max pd_max ic_max ib_max te_max rth0".split()  # noqa: SIM905
)
# Other simulators act on these. Each has the value that does nothing, if there is one.
UNSUPPORTED: dict[str, float | None] = {
    **dict.fromkeys(("cbcp", "cbep", "ccsp", "expli", "update", "t_rel_global", "t_rel_local", "trise"), 0),
    **dict.fromkeys(("bvbe", "tbvcbo1", "tbvcbo2", "cbo", "gbo", "rcv", "rcm", "cex", "cco"), 0),
    **{"xcjs": 1, "xcjc2": 1, "t_abs": None, "brs": None},
}
# These act only through something that is refused in its own right: tlev=2, bvbe, cbo, gbo or rcv.
INERT = frozenset(("gap1", "gap2", "ibvbe", "nbvbe", "vbo", "tcbo", "tgbo", "dope"))
# A parameter does nothing while all of its switches are 0.
SWITCHES = {
    name: switches.split()
    for switches, names in {
        "ise": "ne",
        "isc": "nc",
        "iss": "ns",
        "cje": "vje",
        "cjc": "vjc xcjc2",
        "cjs": "vjs xcjs",
        "cje cjc cjs": "fc tlevc",
        "rco": "vo gamma qco quasimod",
        "tf": "xtf ptf",
        "xtf": "itf",
        "rb rbm": "irb",
        "kf": "af",
        "bvcbo": "nbvcbo tbvcbo1 tbvcbo2",
    }.items()
    for name in names.split()
}
