// The unit disc as a square and four parts around it, each with n x n cells or twice as many
// triangles. In 3D it is the base of a cylinder of height 1.
DefineConstant[n = 1, recombined = 0, dim = 2];
Point(9) = {0, 0, 0};
For k In {1:4}
  Point(k) = {Cos(k * Pi / 2), Sin(k * Pi / 2), 0};
  Point(4 + k) = {Cos(k * Pi / 2) / 2, Sin(k * Pi / 2) / 2, 0};
EndFor
For k In {1:4}
  Circle(k) = {k, 9, k % 4 + 1}; Line(4 + k) = {4 + k, k % 4 + 5}; Line(8 + k) = {4 + k, k};
EndFor
For k In {1:4}
  Curve Loop(k) = {8 + k, k, -(k % 4 + 9), -(4 + k)}; Plane Surface(k) = {k};
EndFor
Curve Loop(5) = {5:8}; Plane Surface(5) = {5};
Transfinite Curve{1:12} = n + 1; Transfinite Surface{1:5};
If (recombined) Recombine Surface{1:5}; EndIf
If (dim == 3 && recombined) Extrude{0, 0, 1}{Surface{1:5}; Layers{1}; Recombine;} EndIf
If (dim == 3 && !recombined) Extrude{0, 0, 1}{Surface{1:5}; Layers{1};} EndIf
If (dim == 3) Physical Volume(1) = Volume{:}; Else Physical Surface(1) = {1:5}; EndIf
