package redisstore

import (
	"encoding/hex"
	"strconv"
	"strings"
)

// beside names a key in the same hash slot as key, so that a script may use
// both on a Cluster. The name keeps the prefix, for which an ACL may ask.
func (s *Store) beside(key, kind, id string) string {
	base := s.prefix + "ucpkit:" + kind + ":1:"
	if name := base + "{" + hashed(key) + "}" + id; hashed(name) == hashed(key) {
		return name
	}
	// A stray brace leaves no way to write the tag, so count up to the slot.
	base += hex.EncodeToString([]byte(id)) + ":"
	want, sum := crc16(0, hashed(key))%slots, crc16(0, base)
	for n := 0; ; n++ {
		if suffix := strconv.Itoa(n); crc16(sum, suffix)%slots == want {
			return base + suffix
		}
	}
}

const slots = 16384

// hashed returns the part of a key that decides its slot: its tag, or all of it.
func hashed(key string) string {
	_, rest, _ := strings.Cut(key, "{")
	if tag, _, closed := strings.Cut(rest, "}"); closed && tag != "" {
		return tag
	}
	return key
}

// crc16 continues the checksum that Redis Cluster uses, XMODEM's.
func crc16(sum uint16, text string) uint16 {
	for i := range len(text) {
		sum ^= uint16(text[i]) << 8
		for range 8 {
			sum = sum<<1 ^ (sum>>15)*0x1021
		}
	}
	return sum
}
