import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;

/** Usage: TrustStore PEM_FILE STORE_FILE. Writes the certificates in the form in which Java reads those it trusts. */
public class TrustStore {
    public static void main(String[] args) throws Exception {
        // Unlike PKCS12, a JKS store can be read without its password.
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        try (var pem = new FileInputStream(args[0])) {
            for (var certificate : CertificateFactory.getInstance("X.509").generateCertificates(pem)) {
                store.setCertificateEntry("authority-" + store.size(), certificate);
            }
        }
        try (var file = new FileOutputStream(args[1])) {
            store.store(file, "unused".toCharArray());
        }
    }
}
