// The middle surface of a thin cylinder, with a radius of 50 mm and a height of 50 mm, in two halves.
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 50, 0, Pi};
Circle(2) = {0, 0, 0, 50, Pi, 2 * Pi};
Extrude {0, 0, 50} { Curve{1, 2}; }
Coherence;
Save "cylinder.step";
