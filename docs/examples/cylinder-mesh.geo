// Eight-node quadrilaterals on the cylinder. The physical group keeps line elements out of the file.
SetFactory("OpenCASCADE");
Merge "cylinder.step";
Coherence;
DefineConstant[ around = 48 ];
Transfinite Curve{:} = Round(around / 6) + 1;
Transfinite Curve{Curve In BoundingBox{-51, -51, -1, 51, 51, 1}} = around / 2 + 1;
Transfinite Curve{Curve In BoundingBox{-51, -51, 49, 51, 51, 51}} = around / 2 + 1;
Transfinite Surface{:};
Recombine Surface{:};
Physical Surface("WALL") = Surface{:};
Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = 1;
