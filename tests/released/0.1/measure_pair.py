"""The first release's manual, as a program."""

import eddyline
import numpy as np

a = np.random.default_rng(1).random((96, 128))
b = np.roll(a, 3, axis=1)
field = eddyline.piv(a, b, preset="fast")
assert field.u.shape == field.v.shape == field.flag.shape == field.sigma_u.shape == (len(field.y), len(field.x))
field.plot()
with eddyline.PivStream(a.shape) as stream:
    stream.push(a)
    assert stream.push(b).result().field.u.shape == field.u.shape
u = field.to_xarray(scale=1e-3, dt=1e-3).u
print(f"{float(u.median()):.1f} {u.units}")
