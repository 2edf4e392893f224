package ondisk

func isMountRoot(string) (mounted, known bool) { return false, false }
