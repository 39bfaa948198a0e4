"""The parts that any report is made of. They know no kind of test. Lengths are in mm."""
