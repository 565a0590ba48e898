package wire

import "fmt"

// CheckReceiver refuses the nil receiver of an UnmarshalJSON method, which is
// what encoding/json passes for a struct that embeds a nil *T.
func CheckReceiver[T any](v *T) error {
	if v == nil {
		return fmt.Errorf("cannot read JSON into a nil %T: if a struct embeds it, give the field a name", v)
	}
	return nil
}

// UnmarshalReceiver is Unmarshal for the receiver of an UnmarshalJSON method.
func UnmarshalReceiver[T any](data []byte, v *T) error {
	if err := CheckReceiver(v); err != nil {
		return err
	}
	return Unmarshal(data, v)
}
