package release

import "testing"

func TestCheckBinding(t *testing.T) {
	for url, bound := range map[string]bool{
		"https://example.com/s.json": true, "https://pay.example.com/s.json": true, "https://EXAMPLE.com.:8443/s.json": true,
		"https://cdn.example.com/s.json": false, "http://example.com/s.json": false, "https://u@example.com/": false,
		"https://com/": false, "https://ample.com/": false, "https://example.com.evil.test/": false, "https://exam.com/": false,
		"https://evil.test/example.com": false, "https://[::1]/": false, "https://example..com/": false, "/s.json": false,
	} {
		if err := CheckBinding("com.example.pay", url); (err == nil) != bound {
			t.Errorf("%s: %v", url, err)
		}
	}
	if err := CheckBinding("example.xn--bcher-kva.wrap", "https://bücher.example/s.json"); err != nil {
		t.Error(err)
	}
	if CheckBinding("4.3.2.1.x", "https://1.2.3.4/") == nil {
		t.Error("an IP address owns a name")
	}
}
