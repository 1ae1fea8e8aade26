package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.stream.Stream;
import org.bouncycastle.operator.InputDecryptorProvider;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.pkcs.jcajce.JcePKCSPBEInputDecryptorProviderBuilder;

/** The password, as it is tried on one file. */
record Decryption(Path file, String password) {
    interface Attempt<T> {
        T with(String password) throws Exception;
    }

    /**
     * Spaces may be part of a password, but editors and Windows' echo also leave them behind one. Bouncy Castle refuses an
     * empty password, and a NUL gives the same key.
     */
    <T> T open(Attempt<T> attempt, String... others) throws SetupException {
        boolean supported = false;
        for (String candidate : Stream.concat(
                        Stream.of(password, password.stripTrailing(), "", "\0"), Stream.of(others))
                .distinct()
                .toList()) {
            try {
                return attempt.with(candidate);
            } catch (Exception e) {
                supported |= !isUnknownCipher(e);
            }
        }
        if (!supported) {
            throw new SetupException(file + " is encrypted with a cipher that is not supported; convert it to AES-CBC");
        }
        throw new SetupException(
                password.isEmpty()
                        ? file + " is encrypted; give its password with --key-password-file or --key-password-env"
                        : "cannot decrypt " + file + ": the password is wrong, or the file is damaged");
    }

    static InputDecryptorProvider pkcs(String password) {
        return new JcePKCSPBEInputDecryptorProviderBuilder()
                .setProvider(BouncyCastle.PROVIDER)
                .build(password.toCharArray());
    }

    private static boolean isUnknownCipher(Throwable fault) {
        return Stream.iterate(fault, Objects::nonNull, Throwable::getCause)
                .anyMatch(cause -> cause instanceof OperatorCreationException
                        || Log.describe(cause).startsWith("unknown encryption"));
    }

    @Override
    public String toString() {
        return "Decryption of " + file;
    }
}
