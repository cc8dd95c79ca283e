"""The measurements that a model asks for, from files or arrays."""
