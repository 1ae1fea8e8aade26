package dev.biopair.proxy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1InputStream;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.ASN1Sequence;
import org.jspecify.annotations.Nullable;

/** One object of a key or certificate file, in PEM's terms whatever the file's own encoding was. */
record Block(String label, String body) {
    static final String KEY_STORE = "PKCS12";

    private static final Pattern BEGIN = Pattern.compile("-----BEGIN ([A-Z0-9 ]{1,40})-----");
    private static final Pattern BASE64 = Pattern.compile("\\s*+M[A-Za-z0-9+/=\\s]++");
    private static final int JKS_MAGIC = 0xfeedfeed;

    /** Finds the objects in a file. The list is empty if it is in no known format. */
    static List<Block> split(byte[] file) throws IOException {
        String text = ascii(file);
        if (BEGIN.matcher(text).find()) {
            return splitPem(text);
        }
        try {
            byte[] der =
                    BASE64.matcher(text).matches() ? Base64.getMimeDecoder().decode(text) : file;
            String label = labelOf(der);
            return label == null
                    ? List.of()
                    : List.of(new Block(label, Base64.getEncoder().encodeToString(der)));
        } catch (IOException | IllegalArgumentException | IllegalStateException notDer) {
            return List.of();
        }
    }

    byte[] der() {
        return Base64.getMimeDecoder().decode(body);
    }

    String pem() {
        return "-----BEGIN " + label + "-----\n" + body + "\n-----END " + label + "-----\n";
    }

    /**
     * PEM is ASCII, so dropping every other byte undoes UTF-16, UTF-32 and byte-order marks, even where files in
     * different encodings were joined. Line ends may be escaped, as in a value copied out of JSON.
     */
    private static String ascii(byte[] file) {
        StringBuilder text = new StringBuilder(file.length);
        for (byte b : file) {
            if (b > 0) {
                text.append((char) b);
            }
        }
        return text.toString().replace("\\r", "\n").replace("\\n", "\n");
    }

    private static List<Block> splitPem(String text) throws IOException {
        List<Block> blocks = new ArrayList<>();
        Matcher begin = BEGIN.matcher(text);
        while (begin.find()) {
            String label = begin.group(1);
            int end = text.indexOf("-----", begin.end());
            if (end < 0 || !text.startsWith("-----END " + label + "-----", end)) {
                throw new IOException("its " + label + " block has no END line");
            }
            Stream<String> lines = text.substring(begin.end(), end).lines();
            blocks.add(new Block(label, lines.map(String::strip).collect(Collectors.joining("\n"))));
        }
        return blocks;
    }

    /** DER has no label, but its first two fields tell the formats apart. */
    private static @Nullable String labelOf(byte[] der) throws IOException {
        if (der.length > Integer.BYTES && ByteBuffer.wrap(der).getInt() == JKS_MAGIC) {
            return KEY_STORE;
        }
        try (ASN1InputStream in = new ASN1InputStream(der)) {
            if (!(in.readObject() instanceof ASN1Sequence fields) || fields.size() < 2) {
                return null;
            }
            ASN1Encodable first = fields.getObjectAt(0);
            ASN1Encodable second = fields.getObjectAt(1);
            if (first instanceof ASN1ObjectIdentifier) {
                return "PKCS7";
            }
            if (!(first instanceof ASN1Integer version)) {
                if (second instanceof ASN1OctetString) {
                    return "ENCRYPTED PRIVATE KEY";
                }
                return second instanceof ASN1Sequence ? "CERTIFICATE" : "PUBLIC KEY";
            }
            if (second instanceof ASN1Sequence) {
                return version.hasValue(3) ? KEY_STORE : "PRIVATE KEY";
            }
            return second instanceof ASN1OctetString ? "EC PRIVATE KEY" : "RSA PRIVATE KEY";
        }
    }

    @Override
    public String toString() {
        return label;
    }
}
