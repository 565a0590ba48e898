package ucptest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"net"
	"time"
)

// withTLS puts a new certificate for loopback in front of l. It is no authority
// and its key stays in memory, so whoever trusts it trusts only this listener.
func withTLS(l net.Listener) (net.Listener, *x509.Certificate) {
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "ucptest"},
		DNSNames:    []string{"localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    time.Now().AddDate(1, 0, 0),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},

		BasicConstraintsValid: true,
	}
	if address, ok := l.Addr().(*net.TCPAddr); ok && address.IP.IsLoopback() {
		template.IPAddresses = append(template.IPAddresses, address.IP)
	}
	key := generated(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	der := generated(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	config := &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}}, MinVersion: tls.VersionTLS12}
	return tls.NewListener(l, config), generated(x509.ParseCertificate(der))
}

func generated[T any](v T, err error) T {
	if err != nil {
		panic("ucptest: cannot make a certificate: " + err.Error())
	}
	return v
}
