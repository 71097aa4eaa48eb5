OPENQASM 3.0;
include "stdgates.inc";
// readout: 0, 1, 2
gate rxx(theta) a, b { h a; h b; cx a, b; rz(theta) b; cx a, b; h a; h b; }
gate ryy(theta) a, b { rx(pi/2) a; rx(pi/2) b; cx a, b; rz(theta) b; cx a, b; rx(-pi/2) a; rx(-pi/2) b; }
qubit[3] q;
cx q[1], q[0];
ryy(0.6067096553149122) q[0], q[1];
rxx(-0.7124688906393205) q[0], q[2];
rz(0.7858874243756371) q[1];
cz q[0], q[1];
rz(-2.217583977017957) q[2];
ry(-1.2211909107864132) q[1];
rz(0.9816963380360714) q[1];
ry(-1.05022472054293) q[2];
ryy(-0.2265279014656678) q[0], q[1];
ryy(0.7045500879519813) q[1], q[2];
rx(0.744244931273805) q[0];
