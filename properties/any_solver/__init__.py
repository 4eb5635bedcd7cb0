"""What any completion solver must satisfy."""
