"""The names of ngspice's own devices, which win over a compiled model of the same name."""

# The types of a .model line, and what `devhelp` lists in versions 44 to 47.
_NGSPICE = frozenset(
    """
    c cpl csw d l lpnp nhfet njf nmf npn nsoi phfet pjf pmf pnp psoi r res sw txl

    asrc b3soidd b3soifd b3soipd b4soi bjt bsim1 bsim2 bsim3 bsim3v0 bsim3v1 bsim3v32 bsim4 bsim4v5 bsim4v6 bsim4v7
    capacitor cccs ccvs cpllines cswitch diode hfet1 hfet2 hicum2 hisim2 hisimhv1 hisimhv2 inductor isource jfet jfet2
    ltra mes mesa mos1 mos2 mos3 mos6 mos9 mutual nbjt nbjt2 numd numd2 numos resistor soi3 switch tranline transline
    urc vbic vccs vcvs vsource

    adc_bridge astate aswitch bidi_bridge capacitoric climit cmeter core cpline cpmlin d_and d_buffer d_cosim d_dff
    d_dlatch d_dt d_fdiv d_genlut d_inverter d_jkff d_lut d_nand d_nor d_open_c d_open_e d_or d_osc d_process
    d_pulldown d_pullup d_pwm d_ram d_source d_srff d_srlatch d_state d_tff d_to_real d_tristate d_xnor d_xor
    dac_bridge delay divide filesource gain hyst ilimit inductoric lcouple lmeter memristor mlin msopen mult
    multi_input_pwl oneshot ota potentiometer pswitch pwlts real_delay real_gain real_to_v s_xfer seegen sidiode sine
    spice2poly square summer table2d table3d tline triangle xfer zener
    """.split()  # noqa: SIM905
)
_NGSPICE_PREFIX = "vdmos"  # version 47 takes any type that starts so for its power MOSFET


def model_type(name: str) -> str:
    """`name`, unless ngspice would take it for a device of its own."""
    return f"va_{name}" if name.lower() in _NGSPICE or name.lower().startswith(_NGSPICE_PREFIX) else name
