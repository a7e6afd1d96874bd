"""Print one of two small tables on the accuracy of fits. `fluid` needs the extra `fluids`."""

import argparse

import numpy as np
from tables import markdown

import henmodel
import pwlfit


def product() -> str:
    """x y z on the unit cube, as a difference of two maxima of planes."""
    sizes, box = [(2, 2), (4, 4), (4, 6), (8, 8), (16, 16)], [(0, 1)] * 3
    fits: list[pwlfit.Fit] = [pwlfit.fit_planes(lambda x, y, z: x * y * z, box=box, size=8)]
    fits += [pwlfit.fit_difference(lambda x, y, z: x * y * z, box=box, size=size) for size in sizes]
    errors = [f"{fit.dense_errors.rmse_percent:.2f}" for fit in fits if fit.dense_errors]
    binaries = [pwlfit.encoding_size(fit, "==").binaries for fit in fits[1:]]
    return markdown(
        ["Model", "Planes", *(f"{first} less {second}" for first, second in sizes)],
        [["RMSE, %", *errors], ['Binaries for `"=="`', "one per plane", *binaries]],
    )


def fluid() -> str:
    """The gas cooler of docs/fluids.md: its area on the fitted segments, against that on the true curve."""
    from CoolProp.CoolProp import PropsSI

    curve, rows = {"fluid": "CO2", "pressure": 100, "mass_flow": 2}, []
    outlet, inlet = PropsSI("H", "P", 100e5, "T", np.array([303.15, 393.15]), "CO2")
    done = np.linspace(0, 1, 4001)
    true_gas = PropsSI("T", "P", 100e5, "H", inlet + done * (outlet - inlet), "CO2") - 273.15
    water = 75 - 60 * done
    for tolerance in (1, 0.25, 0.1, 0.01):
        gas = henmodel.curve_stream("hot", name="CO2", t_in=120, t_out=30, h=2, curve=curve | {"tolerance": tolerance})
        assert gas.segments and gas.fit
        heat = np.cumsum([0, *(segment.duty for segment in gas.segments)])
        fitted_gas = np.interp(done, heat / heat[-1], [120, *(segment.t_out for segment in gas.segments)])
        # U and the duty are the same for both, so the area is in proportion to the mean of 1 / ΔT.
        ratio = np.trapezoid(1 / (fitted_gas - water)) / np.trapezoid(1 / (true_gas - water))
        rows.append([tolerance, len(gas.segments), f"{gas.fit.max_error:.2g}", f"{100 * (ratio - 1):+.2f}"])
    return markdown(["Tolerance, K", "Segments", "Largest error, K", "Error in area, %"], rows, labels=0)


def main() -> None:
    tables = {"product": product, "fluid": fluid}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    print(tables[parser.parse_args().table]())


if __name__ == "__main__":
    main()
