<?xml version="1.0" encoding="UTF-8"?>
<xml>
 <Geometry type="TensorNurbs3" id="0">
  <Basis type="TensorNurbsBasis3">
   <Basis type="TensorBSplineBasis3">
    <Basis type="BSplineBasis"><KnotVector degree="2">0 0 0 1 1 1</KnotVector></Basis>
    <Basis type="BSplineBasis"><KnotVector degree="2">0 0 0 0.5 0.5 1 1 1</KnotVector></Basis>
    <Basis type="BSplineBasis"><KnotVector degree="2">0 0 0 1 1 1</KnotVector></Basis>
   </Basis>
   <weights>1 1 1 0.7071067811865476 0.7071067811865476 0.7071067811865476 1 1 1 0.7071067811865476 0.7071067811865476 0.7071067811865476 1 1 1 1 1 1 0.7071067811865476 0.7071067811865476 0.7071067811865476 1 1 1 0.7071067811865476 0.7071067811865476 0.7071067811865476 1 1 1 1 1 1 0.7071067811865476 0.7071067811865476 0.7071067811865476 1 1 1 0.7071067811865476 0.7071067811865476 0.7071067811865476 1 1 1</weights>
  </Basis>
  <coefs geoDim="3">
   8 0 0
   9 0 0
   10 0 0
   8 8 0
   9 9 0
   10 10 0
   0 8 0
   0 9 0
   0 10 0
   -8 8 0
   -9 9 0
   -10 10 0
   -8 0 0
   -9 0 0
   -10 0 0
   8 0 7.5
   9 0 7.5
   10 0 7.5
   8 8 7.5
   9 9 7.5
   10 10 7.5
   0 8 7.5
   0 9 7.5
   0 10 7.5
   -8 8 7.5
   -9 9 7.5
   -10 10 7.5
   -8 0 7.5
   -9 0 7.5
   -10 0 7.5
   8 0 15
   9 0 15
   10 0 15
   8 8 15
   9 9 15
   10 10 15
   0 8 15
   0 9 15
   0 10 15
   -8 8 15
   -9 9 15
   -10 10 15
   -8 0 15
   -9 0 15
   -10 0 15
  </coefs>
 </Geometry>
</xml>
