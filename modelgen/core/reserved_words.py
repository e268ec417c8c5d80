"""The words that no pin or parameter of an export may be named."""

VERILOG_WORDS = frozenset(
    """above abs absdelay absdelta abstol access acos acosh ac_stim aliasparam always analog analysis and asin asinh
    assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell cmos config
    connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature ddx deassign default defparam design
    disable discipline discrete domain driver_update edge else end endcase endconfig endconnectrules enddiscipline
    endfunction endgenerate endmodule endnature endparamset endprimitive endspecify endtable endtask event exclude
    exp expm1 final_step flicker_noise floor flow for force forever fork from function generate genvar ground highz0
    highz1 hypot idt idtmod idt_nature if ifnone incdir include inf initial initial_step inout input instance integer
    join laplace_nd laplace_np laplace_zd laplace_zp large last_crossing liblist library limexp ln ln1p localparam
    log macromodule max medium merged min module nand nature negedge net_resolution nmos noise_table noise_table_log
    nor noshowcancelled not notif0 notif1 or output parameter paramset pmos posedge potential pow primitive pull0
    pull1 pulldown pullup pulsestyle_onevent pulsestyle_ondetect rcmos real realtime reg release repeat resolveto
    rnmos root rpmos rtran rtranif0 rtranif1 scalared sin sinh showcancelled signed slew small specify specparam split
    sqrt string strong0 strong1 supply0 supply1 table tan tanh task time timer tran tranif0 tranif1 transition tri
    tri0 tri1 triand trior trireg units unsigned use uwire vectored wait wand weak0 weak1 while white_noise wire wor
    wreal xnor xor zi_nd zi_np zi_zd zi_zp limited_exp limited_step limiter_phase electrical thermal voltage current
    magnetic kinematic
    kinematic_v rotational rotational_omega logic ddiscrete V I Q Phi MMF Temp Pwr Pos Vel Acc Imp F Theta Omega Alpha
    Tau Voltage Current Charge Flux Temperature Power Position Velocity Acceleration Impulse Force Angle
    """.split()  # noqa: SIM905
)
# ngspice silently overrides some of these, and fails on the rest.
SPICE_WORDS = frozenset(
    """e pi time temper hertz vt temp gmin scale gnd v i u u2 uramp ddt pwl table poly value params sqr sqrt sin cos
    tan exp ln log log10 arctan abs pow pwr pwrs max min int nint sinh cosh tanh ternary_fcn agauss gauss unif aunif
    sgn limit ceil floor asin acos atan asinh acosh atanh if stp uplim dnlim vec not and or div mod defined noisy
    """.split()  # noqa: SIM905
)
