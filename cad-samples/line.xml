<?xml version="1.0" encoding="UTF-8"?>
<xml>
 <Geometry type="BSpline" id="0">
  <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
  <coefs geoDim="2">
   0 0
   1 0
  </coefs>
 </Geometry>
</xml>
