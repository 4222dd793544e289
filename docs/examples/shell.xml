<?xml version="1.0" encoding="UTF-8"?>
<xml>
 <!-- A cylinder of radius 100 and height 200 under a hemispherical dome -->
 <MultiPatch parDim="2" id="2">
  <patches type="id_range">0 1</patches>
  <interfaces>0 4 1 3 0 1 1 1  0 1 0 2 0 1 1 1  1 1 1 2 0 1 1 1</interfaces>
  <boundary name="foot">0 3</boundary>
  <boundary name="pole">1 4</boundary>
 </MultiPatch>
 <Geometry type="TensorNurbs2" id="0">
  <Basis type="TensorNurbsBasis2">
   <Basis type="TensorBSplineBasis2">
    <Basis type="BSplineBasis"><KnotVector degree="2">0 0 0 1 1 2 2 3 3 4 4 4</KnotVector></Basis>
    <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
   </Basis>
   <weights>
    1 0.7071067811865476 1 0.7071067811865476 1 0.7071067811865476 1 0.7071067811865476 1
    1 0.7071067811865476 1 0.7071067811865476 1 0.7071067811865476 1 0.7071067811865476 1
   </weights>
  </Basis>
  <coefs geoDim="3">
   100 0 0  100 100 0  0 100 0  -100 100 0  -100 0 0  -100 -100 0  0 -100 0  100 -100 0  100 0 0
   100 0 200  100 100 200  0 100 200  -100 100 200  -100 0 200  -100 -100 200  0 -100 200  100 -100 200  100 0 200
  </coefs>
 </Geometry>
 <Geometry type="TensorNurbs2" id="1">
  <Basis type="TensorNurbsBasis2">
   <Basis type="TensorBSplineBasis2">
    <Basis type="BSplineBasis"><KnotVector degree="2">0 0 0 1 1 2 2 3 3 4 4 4</KnotVector></Basis>
    <Basis type="BSplineBasis"><KnotVector degree="2">0 0 0 1 1 1</KnotVector></Basis>
   </Basis>
   <weights>
    1 0.7071067811865476 1 0.7071067811865476 1 0.7071067811865476 1 0.7071067811865476 1
    0.7071067811865476 0.5 0.7071067811865476 0.5 0.7071067811865476 0.5 0.7071067811865476 0.5 0.7071067811865476
    1 0.7071067811865476 1 0.7071067811865476 1 0.7071067811865476 1 0.7071067811865476 1
   </weights>
  </Basis>
  <coefs geoDim="3">
   100 0 200  100 100 200  0 100 200  -100 100 200  -100 0 200  -100 -100 200  0 -100 200  100 -100 200  100 0 200
   100 0 300  100 100 300  0 100 300  -100 100 300  -100 0 300  -100 -100 300  0 -100 300  100 -100 300  100 0 300
   0 0 300  0 0 300  0 0 300  0 0 300  0 0 300  0 0 300  0 0 300  0 0 300  0 0 300
  </coefs>
 </Geometry>
</xml>
