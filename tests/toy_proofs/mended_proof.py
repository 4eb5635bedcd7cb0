from mcverify.harness import Erratum, Proof

proof = Proof(positive={"x": "x"})
small = proof.hypothesis("x <= 1/3")
slip = Erratum(why="Three <b>is too few.", repair="Take $4$.", survives=True)
proof.step("too-small", "The paper's bound.", "10*x <= 3", given=[small], erratum=slip)
repaired = proof.step("repaired", "The bound that holds.", "10*x <= [4]", given=[small])
proof.constant("$C$", paper="3", value=repaired, useful_if="C <= n")
