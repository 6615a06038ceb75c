"""What a kernel may say: its marks, types and intrinsics. Nothing here runs one."""
