import cadkl

field = cadkl.solve("cad-samples/bracket.step", domain="surface", length="20%", modes=10)
print(field)
field.write_samples("samples.vtu", count=3)
