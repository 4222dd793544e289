# The STEP and IGES samples, for OpenCASCADE's DRAW. tools/samples/generate.py runs this.
pload MODELING OCAF XDE
param write.surfacecurve.mode 0

proc step {name path} {
    uplevel #0 [list newmodel]
    uplevel #0 [list stepwrite a $name $path]
}

# As loose trimmed surfaces, the way most systems write IGES.
proc iges {name path} {
    uplevel #0 [list brepiges $name $path]
}

# To the axes that --angles 30,20,10 gives, and then away from the origin.
proc turn {name x y z} {
    uplevel #0 "
        trotate $name 0 0 0 1 0 0 10 -copy
        trotate $name 0 0 0 0 1 0 20 -copy
        trotate $name 0 0 0 0 0 1 30 -copy
        ttranslate $name $x $y $z -copy"
}

proc cylinder_at {name origin axis radius height} {
    uplevel #0 "plane base_plane $origin $axis; pcylinder $name base_plane $radius $height"
}

proc split_by {name args} {
    uplevel #0 "bclearobjects; bcleartools; baddobjects $name; baddtools $args; bfillds; bsplit $name"
}

# The paper's half cylinder.
profile ring F 8 0 X 2 D 0 1 C 10 180 X 2 D 0 1 C -8 180
prism half ring 0 0 15
step half cad-samples/half-cylinder.step
iges half cad-samples/half-cylinder-faces.igs

psphere ball 10
step ball cad-samples/ball.step

box block 30 20 10
step block cad-samples/block.step

box pieces 30 20 10
psphere bubble 9
ttranslate bubble 29 18 11 -copy
cylinder_at roller {2 1 -5} {0 0 1} 13 20
split_by pieces bubble roller
turn pieces 5000 -3000 2000
step pieces cad-samples/block-pieces.step

profile plate X 60 Y 40 X -60
turn plate 70 -40 10
step plate cad-samples/plate.step

profile pieces X 60 Y 40 X -60
cylinder_at hole {42 22 -5} {0 0 1} 9 10
beziercurve wave 4 12 -5 -5 40 12 -5 0 28 -5 24 45 -5
mkedge wave wave
prism wave wave 0 0 10
split_by pieces hole wave
turn pieces 70 -40 10
step pieces cad-samples/plate-pieces.step

box sheet 100 60 0.5
turn sheet 70 -40 10
step sheet cad-samples/sheet.step

# The bracket: a foot in the plane z = 0, and an upright in the plane x = 0 with a bored boss.
profile side O 0 -25 0 P 0 -1 0 1 0 0 X 70 Y 8 X -54 C -8 90 Y 59 X -8
prism body side 0 50 0
profile top F 0 -25 X 60 C 10 90 Y 30 C 10 90 X -60
prism top top 0 0 75
profile front P 1 0 0 0 1 0 F -25 0 X 50 Y 50 C 25 180
prism front front 70 0 0
bcommon body body top
bcommon body body front
profile boss O 0 0 50 F 4 0 Y 18 X 4 D 0 -1 C 3 90 X 5 C -2 90 Y -13
revol boss boss 0 0 50 1 0 0 360
bfuse body body boss
profile rib O 0 -3 0 P 0 -1 0 1 0 0 F 4 4 X 44 Y 4 T -40 21 X -4
prism rib rib 0 6 0
bfuse body body rib
cylinder_at tool {-1 0 50} {1 0 0} 9 30
bcut body body tool
foreach {x y} {58 14 58 -14 30 15 30 -15} {
    cylinder_at tool "$x $y -1" {0 0 1} 4.25 10
    bcut body body tool
}
unifysamedom body body
explode body so
step body_1 cad-samples/bracket.step

# A twisted blade, lofted through aerofoils of two Bezier curves each.
proc aerofoil {name chord degrees height} {
    set skins {{0 0 0 0.09 0.25 0.19 0.6 0.14 1 0} {0 0 0 -0.05 0.25 0.01 0.6 0.08 1 0}}
    foreach skin $skins side {upper lower} {
        set poles {}
        foreach {x y} $skin {
            lappend poles [expr {($x - 0.3) * $chord}] [expr {$y * $chord}] $height
        }
        uplevel #0 "beziercurve $side 5 $poles; mkedge $side $side"
    }
    uplevel #0 "wire $name upper lower; trotate $name 0 0 0 0 0 1 $degrees -copy"
}
aerofoil root 42 5 0
aerofoil inner 48 20 40
aerofoil outer 42 36 80
aerofoil tip 28 48 120
thrusections blade 1 0 root inner outer tip
step blade cad-samples/blade.step

# A doubly curved panel with a window and two holes.
beziersurf skin 4 3 \
    0 0 0 60 0 14 140 0 14 200 0 0 \
    0 60 36 60 60 58 140 60 52 200 60 24 \
    0 120 0 60 120 14 140 120 14 200 120 0
mkface panel skin
profile window O 0 0 -10 F 52 35 X 46 C 12 90 Y 26 C 12 90 X -46 C 12 90 Y -26 C 12 90
prism window window 0 0 80
bcut panel panel window
foreach {x y radius} {155 60 14 200 0 28} {
    cylinder_at tool "$x $y -10" {0 0 1} $radius 80
    bcut panel panel tool
}
iges panel cad-samples/shell.igs

# An assembly: a flange, and one bolt that is placed four times.
pcylinder flange 40 8
cylinder_at tool {0 0 -1} {0 0 1} 15 10
bcut flange flange tool
profile bolt P 0 -1 0 1 0 0 F 0 -10 X 4 Y 18 X 3 Y 5 X -7
revol bolt bolt 0 0 0 0 0 1 360
compound bolts
foreach degrees {45 135 225 315} {
    cylinder_at tool {29 0 -1} {0 0 1} 4 10
    trotate tool 0 0 0 0 0 1 $degrees
    bcut flange flange tool
    copy bolt placed
    ttranslate placed 29 0 0
    trotate placed 0 0 0 0 0 1 $degrees
    add placed bolts
}
explode flange so
compound flange_1 bolts assembly
step assembly cad-samples/assembly.step

# For the tests alone: a block of 30 x 20 x 10 with a void of radius 3, and two cubes that touch.
box hollow 30 20 10
psphere void 3
ttranslate void 10 10 5 -copy
bcut hollow hollow void
step hollow tests/models/hollow.step
iges hollow tests/models/hollow.igs
box left 10 10 10
box right 10 0 0 10 10 10
compound cubes
foreach side [concat [explode left f] [explode right f]] {
    add $side cubes
}
iges cubes tests/models/cubes.igs

# Also for the tests: one face of each kind of surface, all with known areas.
cone cone 30 2
mkface cone cone 0 2*pi 0 4
torus torus 10 2
mkface torus torus 0 2*pi -pi/2 pi/2
ellipse ellipse 0 0 0 5 3
extsurf extrusion ellipse 0 0 1
mkface extrusion extrusion 0 2*pi 0 2
parabola parabola 0 0 0 0 1 0 0 0 1 0.25
revsurf paraboloid parabola 0 0 0 0 0 1
mkface paraboloid paraboloid 0 2*pi 0 1
cylinder tube 3
trimv tube tube 0 5
convert tube tube
mkface tube tube
beziersurf arch 3 2 0 0 0 1 0 2 2 0 0 0 3 0 1 3 2 2 3 0
offset thick arch 0.5
mkface thick thick
param write.surfacecurve.mode 1
compound cone torus extrusion paraboloid tube thick kinds
step kinds tests/models/surfaces.step

# Balls with a hole through their seam, which OpenCASCADE alone reads back wrongly.
psphere pierced 10
cylinder_at tool {-20 0 0} {1 0 0} 3 40
bcut pierced pierced tool
iges pierced tests/models/pierced.igs
nurbsconvert pierced pierced
param write.surfacecurve.mode 0
step pierced tests/models/pierced.step
psphere dimpled 10
psphere tool 4
ttranslate tool 10 0 0
bcut dimpled dimpled tool
iges dimpled tests/models/dimpled.igs
nurbsconvert dimpled dimpled
step dimpled tests/models/dimpled.step

param write.surfacecurve.mode 1
step dimpled tests/models/dimpled-pcurves.step
param write.convertsurface.mode 1
ptorus notched 10 3
cylinder_at tool {10 0 -20} {0 0 1} 1 40
bcut notched notched tool
iges notched tests/models/notched.igs
psphere crossed 10
pcylinder tool 3 40
ttranslate tool 0 0 -20
trotate tool 0 0 0 1 0 0 90
bcut crossed crossed tool
param write.iges.brep.mode 1
iges crossed tests/models/crossed.igs
param write.iges.brep.mode 0
param write.convertsurface.mode 0
param write.surfacecurve.mode 0

# A closed wall, 3 high, on a periodic spline that has no weights.
pbsplinecurve rim 2 5 0 1 1 1 2 1 3 1 4 1 1 1 0 1 -1 1 0 1 -1 -1 0 1 1 -1 0 1
extsurf wall rim 0 0 1
trimv wall wall 0 3
convert wall wall
mkface wall wall
step wall tests/models/wall.step

# A block of 30 x 20 x 10 whose faces share no edge. Its lid is in two, with a sliver between them and a face
# of no area beside them, and its floor has a slit of no width.
shape skin Sh
foreach corners {
    {0 0 0 0 20 0 30 20 0 30 9.000001 0 12 9 0 30 9 0 30 0 0}
    {0 0 0 30 0 0 30 0 10 0 0 10} {0 20 0 0 20 10 30 20 10 30 20 0}
    {0 0 0 0 0 10 0 20 10 0 20 0} {30 0 0 30 20 0 30 20 10 30 0 10}
    {0 0 10 10 0 10 10 20 10 0 20 10} {10.000002 0 10 30 0 10 30 20 10 10.000002 20 10}
    {10 0 10 10.000002 0 10 10.000002 20 10 10 20 10}
} {
    polyline rim {*}$corners {*}[lrange $corners 0 2]
    mkplane side rim
    add side skin
}
polyline rim 30 0 10 30 20 10 30 0 10
plane lid 0 0 10 0 0 1
mkface side lid rim
add side skin
shape patched So
add skin patched
step patched tests/models/patched.step

# Three small cubes that close, beside a housing that lacks a side.
box housing 30 20 10
compound {*}[lrange [explode housing f] 1 end] housed
foreach x {40 42 44} {
    box pin $x 0 0 1 1 1
    add pin housed
}
iges housed tests/models/housed.igs

# And an assembly whose part, placed twice, lies in a file of its own.
box part 30 20 10
copy part first
copy part second
trotate second 0 0 0 0 0 1 90
ttranslate second 0 0 40
compound first second pair
XNewDoc linked
XAddShape linked pair 1
SetName linked 0:1:1:1 linked
SetName linked 0:1:1:2 block
param write.surfacecurve.mode 0
cd tests/models
WriteStep linked linked.step a linked-

puts "All shapes are written."
