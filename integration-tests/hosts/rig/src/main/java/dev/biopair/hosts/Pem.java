package dev.biopair.hosts;

import dev.biopair.testkit.Identity;
import java.io.IOException;
import java.nio.file.Path;
import java.security.cert.CertificateEncodingException;

/** An identity and the authority that it trusts, as files. */
public record Pem(Path certificate, Path key, Path authority) {
    /** Writing the same name again replaces its files. */
    public static Pem write(Path directory, String name, Identity identity)
            throws IOException, CertificateEncodingException {
        return new Pem(
                identity.writeCertificate(directory.resolve(name + ".crt")),
                identity.writeKey(directory.resolve(name + ".key")),
                Identity.CA.writeCertificate(directory.resolve(name + "-ca.crt")));
    }
}
