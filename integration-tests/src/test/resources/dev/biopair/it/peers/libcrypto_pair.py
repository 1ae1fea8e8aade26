"""Runs a script of operations on a BIO pair of the system's libcrypto.

Each line of the script is `operation half argument`. For each, one line is
printed: the result, then the state of both halves.
"""
import ctypes
import ctypes.util
import sys
from ctypes import POINTER, byref, c_char_p, c_int, c_long, c_size_t, c_ulong, c_void_p

NO_LIBCRYPTO = 3
RETRY_FLAGS = 0x0F

# The BIO_ctrl commands behind the macros of bio.h.
RESET, EOF, PENDING, WPENDING = 1, 2, 10, 13
SET_SIZE, GET_SIZE, MAKE_PAIR, DESTROY_PAIR = 136, 137, 138, 139
GUARANTEE, REQUEST, SHUTDOWN, RESET_REQUEST = 140, 141, 142, 147
PLAIN = {"reset": RESET, "unpair": DESTROY_PAIR, "shutdown": SHUTDOWN, "reset_request": RESET_REQUEST}

library = ctypes.util.find_library("crypto")
if library is None:
    sys.exit(NO_LIBCRYPTO)
lib = ctypes.CDLL(library)
for name, returns, takes in [
    ("BIO_s_bio", c_void_p, []),
    ("BIO_new", c_void_p, [c_void_p]),
    ("BIO_new_bio_pair", c_int, [POINTER(c_void_p), c_size_t, POINTER(c_void_p), c_size_t]),
    ("BIO_free", c_int, [c_void_p]),
    ("BIO_read", c_int, [c_void_p, c_char_p, c_int]),
    ("BIO_write", c_int, [c_void_p, c_char_p, c_int]),
    ("BIO_ctrl", c_long, [c_void_p, c_int, c_long, c_void_p]),
    ("BIO_test_flags", c_int, [c_void_p, c_int]),
    ("BIO_clear_flags", None, [c_void_p, c_int]),
    ("ERR_peek_error", c_ulong, []),
    ("ERR_clear_error", None, []),
]:
    function = getattr(lib, name)
    function.restype, function.argtypes = returns, takes

halves = [c_void_p(), c_void_p()]


def run(operation, index, argument):
    bio = halves[index]
    if operation == "write":
        data = bytes.fromhex(argument)
        return str(max(0, lib.BIO_write(bio, data, len(data))))
    if operation == "read":
        target = ctypes.create_string_buffer(int(argument) + 1)
        count = lib.BIO_read(bio, target, int(argument))
        return "end" if count == 0 < int(argument) else "data:" + target.raw[: max(0, count)].hex()
    if operation == "new_pair":
        first, second = map(int, argument.split(","))
        for half in halves:
            lib.BIO_free(half)
        lib.BIO_new_bio_pair(byref(halves[0]), first, byref(halves[1]), second)
    elif operation == "replace":
        lib.BIO_free(bio)
        halves[index] = c_void_p(lib.BIO_new(lib.BIO_s_bio()))
    elif operation == "pair":
        lib.BIO_ctrl(bio, MAKE_PAIR, 0, halves[1 - index])
    elif operation == "set_size":
        lib.BIO_ctrl(bio, SET_SIZE, int(argument), None)
    elif operation == "clear_flags":
        lib.BIO_clear_flags(bio, RETRY_FLAGS)
    else:
        lib.BIO_ctrl(bio, PLAIN[operation], 0, None)
    return "done"


def state(bio):
    counters = [lib.BIO_ctrl(bio, c, 0, None) for c in (GET_SIZE, PENDING, WPENDING, GUARANTEE, REQUEST, EOF)]
    return ",".join(map(str, counters + [lib.BIO_test_flags(bio, RETRY_FLAGS)]))


with open(sys.argv[1]) as script:
    for line in script:
        operation, index, argument = line.rstrip("\n").split(" ")
        lib.ERR_clear_error()
        result = run(operation, int(index), argument)
        print("error" if lib.ERR_peek_error() else result, *map(state, halves))
