package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1BitString;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1GeneralizedTime;
import org.bouncycastle.asn1.ASN1InputStream;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.ASN1UTCTime;

/** One object of a key or certificate file, in PEM's terms whatever the file's own encoding was. */
@SuppressWarnings("ByteBufferBackingArray") // The content wraps a whole array, which may be too large to copy.
record Block(String label, ByteBuffer content, boolean base64) {
    static final String PKCS12 = "PKCS12";
    static final String JAVA_STORE = "JKS";
    static final String CERTIFICATE = "CERTIFICATE";
    static final String TRUSTED_CERTIFICATE = "TRUSTED CERTIFICATE";
    static final String CRL = "X509 CRL";
    static final byte DER_SEQUENCE = 0x30;

    private static final Pattern BEGIN = Pattern.compile("-----BEGIN ([A-Z0-9 #.]{1,40})-----");
    private static final Pattern RESTRICTION_END = Pattern.compile("END (X509 CRL|TRUSTED CERTIFICATE)-");
    private static final Pattern COMMENT = Pattern.compile("^[ \\t]*#.*$", Pattern.MULTILINE);
    private static final Pattern BASE64 = Pattern.compile("\\s*+M[A-Za-z0-9+/=\\s]++");
    private static final Set<Integer> JAVA_STORE_MAGIC = Set.of(0xfeedfeed, 0xcececece);

    /** Finds the objects in a file. The list is empty if it is in no known format. */
    static List<Block> split(byte[] file) throws IOException {
        if (file.length > Integer.BYTES
                && JAVA_STORE_MAGIC.contains(ByteBuffer.wrap(file).getInt())) {
            return List.of(of(JAVA_STORE, file));
        }
        String text = ascii(file);
        if (text.contains("[p11-kit-object-v1]")) {
            throw new IOException("p11-kit's marks of distrust cannot be read; convert it with"
                    + " trust extract --format=openssl-bundle");
        }
        if (BEGIN.matcher(text).find()) {
            return splitPem(COMMENT.matcher(text).replaceAll(""));
        }
        try {
            return splitDer(
                    BASE64.matcher(text).matches() ? Base64.getMimeDecoder().decode(text) : file);
        } catch (IllegalArgumentException notBase64) {
            return List.of();
        }
    }

    private static Block of(String label, byte[] der) {
        return new Block(label, ByteBuffer.wrap(der), false);
    }

    byte[] der() {
        return base64 ? Base64.getMimeDecoder().decode(content.array()) : content.array();
    }

    String pem() {
        String text = new String(base64 ? content.array() : Base64.getEncoder().encode(content.array()), US_ASCII);
        String body = text.lines().map(String::strip).collect(Collectors.joining("\n"));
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
            blocks.add(new Block(
                    label, ByteBuffer.wrap(text.substring(begin.end(), end).getBytes(US_ASCII)), true));
        }
        long restrictions = blocks.stream()
                .filter(block -> block.label.equals(CRL) || block.label.equals(TRUSTED_CERTIFICATE))
                .count();
        if (RESTRICTION_END.matcher(text).results().count() > restrictions) {
            throw new IOException("a block in it has no BEGIN line");
        }
        return blocks;
    }

    /** DER files can be joined too, and OpenSSL puts its trust settings behind their certificate. */
    private static List<Block> splitDer(byte[] der) throws IOException {
        List<Block> blocks = new ArrayList<>();
        ByteArrayInputStream rest = new ByteArrayInputStream(der);
        int previousStart = 0;
        for (int start = 0; start < der.length && der[start] == DER_SEQUENCE; start = der.length - rest.available()) {
            ASN1Sequence fields;
            try {
                fields = ASN1Sequence.getInstance(
                        new ASN1InputStream(rest, der.length, /* lazyEvaluate= */ true).readObject());
            } catch (IOException | IllegalArgumentException | IllegalStateException notDer) {
                if (blocks.isEmpty()) {
                    return blocks;
                }
                throw new IOException("its last object is cut short", notDer);
            }
            int end = der.length - rest.available();
            int last = blocks.size() - 1;
            if (last >= 0 && blocks.get(last).label.equals(CERTIFICATE) && isTrustSettings(fields)) {
                blocks.set(last, of(TRUSTED_CERTIFICATE, Arrays.copyOfRange(der, previousStart, end)));
            } else if (fields.size() >= 2) {
                blocks.add(of(labelOf(fields), Arrays.copyOfRange(der, start, end)));
            }
            previousStart = start;
        }
        return blocks;
    }

    /** Other objects that may follow a certificate have a signature, a version or a content type. */
    private static boolean isTrustSettings(ASN1Sequence fields) {
        return Stream.of(fields.toArray())
                .noneMatch(field -> field instanceof ASN1BitString
                        || field instanceof ASN1Integer
                        || field instanceof ASN1ObjectIdentifier);
    }

    /** DER has no label, but its first two fields tell the formats apart. */
    private static String labelOf(ASN1Sequence fields) {
        ASN1Encodable first = fields.getObjectAt(0);
        ASN1Encodable second = fields.getObjectAt(1);
        if (first instanceof ASN1ObjectIdentifier) {
            return "PKCS7";
        }
        if (first instanceof ASN1Integer version) {
            if (second instanceof ASN1Sequence) {
                return version.hasValue(3) ? PKCS12 : "PRIVATE KEY";
            }
            return second instanceof ASN1OctetString ? "EC PRIVATE KEY" : "RSA PRIVATE KEY";
        }
        if (first instanceof ASN1Sequence signed && second instanceof ASN1Sequence) {
            // A certificate's times are one level further down.
            boolean dated = Stream.of(signed.toArray())
                    .anyMatch(field -> field instanceof ASN1UTCTime || field instanceof ASN1GeneralizedTime);
            return dated ? CRL : CERTIFICATE;
        }
        return second instanceof ASN1OctetString ? "ENCRYPTED PRIVATE KEY" : "PUBLIC KEY";
    }

    @Override
    public String toString() {
        return label;
    }
}
