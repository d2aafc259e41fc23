package job

import "errors"

// On Windows a receipt is always beside its output.

const onlyAFile = 0

func setxattr(string, string, []byte, int) error { return errors.ErrUnsupported }

func getxattr(string, string, []byte) (int, error) { return 0, errors.ErrUnsupported }
