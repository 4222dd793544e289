"""A lognormal modulus in each element of a mesh from meshio. Make the mesh with
gmsh -3 cad-samples/block.step -o block.msh"""
import meshio

import cadkl

whole = meshio.read("block.msh", "gmsh")
mesh = meshio.Mesh(whole.points, {"tetra": whole.cells_dict["tetra"]})

field = cadkl.solve("cad-samples/block.step", length="40%", modes=10, resolution=10)
moduli = field.sample(mesh, at="cells", count=3, seed=1, mean=210000, marginal="lognormal", std="5%")

for number, modulus in enumerate(moduli, 1):
    mesh.cell_data[f"modulus_{number}"] = [modulus]
mesh.point_data["first_mode"] = field.modes(mesh)[:, 0]
mesh.write("moduli.vtu")
