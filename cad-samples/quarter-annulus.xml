<?xml version="1.0" encoding="UTF-8"?>
<xml>
 <Geometry type="TensorNurbs2" id="0">
  <Basis type="TensorNurbsBasis2">
   <Basis type="TensorBSplineBasis2">
    <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
    <Basis type="BSplineBasis"><KnotVector degree="2">0 0 0 1 1 1</KnotVector></Basis>
   </Basis>
   <weights>1 1 0.7071067811865476 0.7071067811865476 1 1</weights>
  </Basis>
  <coefs geoDim="2">
   0.6 0
   1 0
   0.6 0.6
   1 1
   0 0.6
   0 1
  </coefs>
 </Geometry>
</xml>
