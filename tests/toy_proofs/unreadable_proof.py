from mcverify.harness import Proof

proof = Proof(real={"x": "x"})
proof.hypothesis("x < y")
