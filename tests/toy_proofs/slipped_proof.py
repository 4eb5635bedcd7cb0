from mcverify.harness import Proof

proof = Proof()
proof.step("slip", "", "1/3 <= [3/10]")
