<xml>
 <!-- A plate of 2 x 3 without a sixteenth. Its outer loop runs clockwise, and out of order. -->
 <TrimSurface id="0">
  <Geometry type="TensorBSpline2" id="0">
   <Basis type="TensorBSplineBasis2">
    <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
    <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
   </Basis>
   <coefs geoDim="3">0 0 5 2 0 5 0 3 5 2 3 5</coefs>
  </Geometry>
  <PlanarDomain>
   <CurveLoop>
    <Geometry type="BSpline">
     <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 2 3 4 4</KnotVector></Basis>
     <coefs geoDim="2">.25 .25 .5 .25 .5 .5 .25 .5 .25 .25</coefs>
    </Geometry>
   </CurveLoop>
   <CurveLoop>
    <Geometry type="BSpline">
     <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 2 2</KnotVector></Basis>
     <coefs geoDim="2">0 0 0 1 1 1</coefs>
    </Geometry>
    <Geometry type="BSpline">
     <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
     <coefs geoDim="2">1 0 0 0</coefs>
    </Geometry>
    <Geometry type="BSpline">
     <Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
     <coefs geoDim="2">1 0 1 1</coefs>
    </Geometry>
   </CurveLoop>
  </PlanarDomain>
 </TrimSurface>
</xml>
