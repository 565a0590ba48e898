// Package negotiate finds out what a business can do, and agrees with it on a
// release, a transport and capabilities.
//
// Make one [Platform] for the program and serve its [Platform.ProfileHandler].
// [Platform.Connect] then returns a [Business], which the clients of the
// capability packages take. Both are safe for concurrent use.
package negotiate
