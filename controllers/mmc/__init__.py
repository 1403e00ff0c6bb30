"""Controllers for a modular multilevel converter with a battery in each half-bridge module.

Arm 2k is the upper arm of phase k, and arm 2k + 1 its lower arm. Equation and figure numbers are those of H. Liang et
al., "State-of-Charge Balancing Control of a Modular Multilevel Converter with an Integrated Battery Energy Storage",
Energies 11, 2018. The paper counts power out of the batteries; here positive power charges them.
"""
