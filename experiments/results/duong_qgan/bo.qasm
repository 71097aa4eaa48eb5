OPENQASM 3.0;
include "stdgates.inc";
// readout: 0, 1, 2
gate rxx(theta) a, b { h a; h b; cx a, b; rz(theta) b; cx a, b; h a; h b; }
gate ryy(theta) a, b { rx(pi/2) a; rx(pi/2) b; cx a, b; rz(theta) b; cx a, b; rx(-pi/2) a; rx(-pi/2) b; }
gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }
qubit[3] q;
rzz(-0.042329283875185274) q[1], q[2];
ryy(0.9023708335813705) q[1], q[2];
cry(-6.531344127394307e-18) q[2], q[0];
crx(-1.0632914510874074) q[2], q[0];
ry(1.336756411968212) q[1];
cry(-0.2637057255545576) q[2], q[1];
crx(-1.5634620584439425) q[1], q[0];
crx(-0.31604994993444613) q[1], q[2];
ryy(0.8933157902269421) q[1], q[2];
cry(0.6410161108759235) q[0], q[1];
rxx(0.0385303841331564) q[0], q[1];
rx(1.1689155176036865) q[0];
