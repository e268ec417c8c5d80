"""Physical constants in SI. k and q are exact, and are written into every export."""

BOLTZMANN = 1.380649e-23
ELEMENTARY_CHARGE = 1.602176634e-19
PLANCK = 6.62607015e-34
VACUUM_PERMITTIVITY = 8.8541878128e-12
ZERO_CELSIUS = 273.15
ROOM_TEMPERATURE = 300.15  # 27 °C, the simulators' default
