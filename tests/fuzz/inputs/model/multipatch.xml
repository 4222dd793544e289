<!-- Two squares side by side, in the forms that G+Smo allows. -->
<?xml version="1.0" encoding="ISO-8859-1"?>
<xml>
 <MultiPatch parDim="2"><patches type="id_range">500 501</patches></MultiPatch>
 <Geometry id=" 501" type = "TensorNurbs2">
  <Basis type="TensorNurbsBasis2">
   <weights format="B64Uint16">AgACAAQABAA=</weights>
   <Basis type="TensorBSplineBasis2">
    <Basis type="BSplineBasis" index="1"><KnotVector degree=" 1">0 0 4 4</KnotVector></Basis>
    <Basis type="BSplineBasis" index="0"><KnotVector degree="1">-1 0 1/3 1</KnotVector></Basis>
   </Basis>
  </Basis>
  <coefs geoDim="2" order="coordinates">2 1 2 1 <!-- y -- next --> 0 0 2/2 1</coefs>
 </Geometry>
 <Geometry type="TensorBSpline2" id="500">
  <Basis type="TensorBSplineBasis2">
   <Basis type="BSplineBasis"><KnotVector degree="1" mode="uniform" csize="2"/></Basis>
   <Basis type="BSplineBasis"><KnotVector degree="1" format="b64float32"> AAAAAAAAAAAAAIA/AACAPw== </KnotVector></Basis>
  </Basis>
  <coefs geoDim="2"><![CDATA[0 0 1 0 0 1 1 1]]></coefs>
 </Geometry>
</xml>
