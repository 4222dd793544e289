"""Which modes of a random modulus drive a cantilever's deflection? Sobol indices from a polynomial chaos."""
import numpy as np
import openturns as ot

import cadkl

# The block is 30 x 20 x 10 mm, clamped at x = 0. The modulus is taken at the centres of cubes of 2 mm.
field = cadkl.solve("cad-samples/block.step", kernel="gaussian", length=25, capture=0.97, resolution=10)
x, y, z = np.meshgrid(np.arange(1, 30, 2), np.arange(1, 20, 2), np.arange(1, 10, 2), indexing="ij")
sampler = field.sampler(np.column_stack([x.ravel(), y.ravel(), z.ravel()]), full=False,
                        mean=210000, marginal="lognormal", std="10%")

law = ot.ComposedDistribution([ot.Normal()] * len(field.eigenvalues))
xi = np.array(law.getSample(400))
modulus = sampler.sample(xi=xi).reshape(len(xi), *x.shape)
stiffness = (modulus * (z - 5) ** 2 * 4).sum(axis=(2, 3))  # EI of each section; your solver goes here
deflection = (1000 * (30 - x[:, 0, 0]) ** 2 / stiffness * 2).sum(axis=1)  # beam theory, for 1 kN at the tip

basis = ot.OrthogonalProductPolynomialFactory([ot.HermiteFactory()] * xi.shape[1])
terms = basis.getEnumerateFunction().getStrataCumulatedCardinal(2)
chaos = ot.FunctionalChaosAlgorithm(xi, deflection[:, None], law, ot.FixedStrategy(basis, terms))
chaos.run()
sobol = ot.FunctionalChaosSobolIndices(chaos.getResult())
print("mode  share of the field's variance  total Sobol index")
for mode, share in enumerate(field.eigenvalues / field.total_variance):
    print(f"{mode + 1:4}  {share:29.3f}  {sobol.getSobolTotalIndex(mode):17.3f}")
